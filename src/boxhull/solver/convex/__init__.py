"""Convex continuous problems of any rank: the engine of the convex methods and of the convex bound."""
