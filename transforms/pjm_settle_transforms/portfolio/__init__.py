"""What several families need of the user's own side of a day: resources, their MW, and bilaterals."""
