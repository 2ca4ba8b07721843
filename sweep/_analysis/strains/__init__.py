"""Several strains in one model: each alone, each as an invader, and which of them persist."""
