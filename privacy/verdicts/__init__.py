"""Choose the method, the rounds and the draws for an audit, and grade each agent."""
