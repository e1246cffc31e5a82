"""From a valid book to the job that the workers share."""
