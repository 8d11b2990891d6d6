"""A week's files: today's days and addresses coming in, and the yard's and the residents' files going out."""
