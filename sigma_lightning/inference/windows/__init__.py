"""Where the score is searched: the windows, their sidebands and their bins."""
