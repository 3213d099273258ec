"""How the package meets its surroundings: extras, notebooks, and modules of the same name."""
