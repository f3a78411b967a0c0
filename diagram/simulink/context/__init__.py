"""What a rule is given of a Simulink block, and what it gives back."""
