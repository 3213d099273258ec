"""From the rows of jobs, orders and routings to the steps of each order. Nothing is guessed here."""
