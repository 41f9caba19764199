"""The L-functions that are made from that of a newform: twisted, adjoint and Asai."""
