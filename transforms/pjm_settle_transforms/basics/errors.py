"""The errors that users see as a message, never as a traceback."""


class SettleError(Exception):
    """Bad input, or a store that cannot be used. The message names the cause and the cure."""
