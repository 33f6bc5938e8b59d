"""These modules read the sets' labels from --label-column, or from the second row of a Qualtrics export."""
