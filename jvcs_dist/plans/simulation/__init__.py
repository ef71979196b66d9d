"""The one interface of whatever chooses an action, and the one simulator."""
