"""Conic formulations: one record, the families that fill it, and the back ends that read it."""
