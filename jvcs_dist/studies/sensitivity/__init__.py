"""Which of a problem's figures matter to a plan."""
