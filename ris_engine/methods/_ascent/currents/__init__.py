"""The search over currents behind ``augmented_lagrangian``. It needs only products with Z_R."""
