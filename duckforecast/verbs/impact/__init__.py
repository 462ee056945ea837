"""`causal_impact`: each series is prepared by itself, and then the treated ones are compared with the controls."""
