"""The radio whose antenna is the ZMQ channel."""
