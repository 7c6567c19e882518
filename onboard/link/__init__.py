"""What crosses the link: the messages, and the transports that carry them."""
