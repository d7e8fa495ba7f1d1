"""CIAO*: model predictive control inside convex free regions."""
