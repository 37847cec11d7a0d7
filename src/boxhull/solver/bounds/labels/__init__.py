"""The bound for wide problems on labels: messages between the groups raise the sum of their minima."""
