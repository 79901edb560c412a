"""What the method `subspace` keeps: a basis of the gradients seen, and a small matrix in its coordinates."""
