"""What a worker does: one run of a study, or a trial run that checks its operators."""
