"""LP and MPS text for one flat record, which problems, formulations and strengthened models all fill."""
