"""What quaternions act on: P¹(Z_F/N), the nebentypus and the weight module."""
