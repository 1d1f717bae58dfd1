"""Ways to the evidence I(d): the likelihood of d, integrated over the parameters."""
