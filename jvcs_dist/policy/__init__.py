"""Policies: rules that choose an action in any state, and the campaigns that try them."""
