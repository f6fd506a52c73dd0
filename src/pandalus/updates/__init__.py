"""The yearly update: from the last assessment to this one, in steps."""
