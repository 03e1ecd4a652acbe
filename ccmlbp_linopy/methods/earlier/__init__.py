"""Earlier plans: reading them, starting from them, keeping them, and giving their numbers back."""
