"""The parts of `qed close`: its settings file, its record, its steps and what it prints."""
