"""The rule "blocks": each variable of an MCA belongs to one component, or to none."""
