"""What people call the sets: the cells of --label-column, or the second row of a Qualtrics export."""
