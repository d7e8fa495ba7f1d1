"""What all parts of a node share: parameters, subscriptions and transforms."""
