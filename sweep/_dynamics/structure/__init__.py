"""What the form of the equations says: conserved totals, terms, transmission, and states that can recover."""
