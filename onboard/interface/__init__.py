"""What both ends of the link share: errors, messages, and the models that messages carry."""
