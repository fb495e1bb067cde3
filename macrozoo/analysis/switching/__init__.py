"""Functions of the result of a Markov-switching model (Marodin and Portugal, section 2.4)."""
