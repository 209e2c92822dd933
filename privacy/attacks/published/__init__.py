"""Attacks on particular built-in protocols, faster or sharper than the general one."""
