"""What follows from a trace: the Kalman filter, exact ranks and learnt combinations."""
