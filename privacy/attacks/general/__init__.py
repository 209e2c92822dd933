"""The attack on any protocol: the audit's filter, fed with a real view."""
