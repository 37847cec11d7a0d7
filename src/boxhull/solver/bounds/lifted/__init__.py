"""The lifted bound, for dense problems with rows."""
