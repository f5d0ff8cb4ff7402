"""Gas, friction, heat, steady and transient flow, and closed forms. SI units, no I/O."""
