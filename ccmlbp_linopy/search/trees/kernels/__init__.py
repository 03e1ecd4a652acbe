"""The compiled pricing of trees."""
