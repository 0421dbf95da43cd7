"""What a person or a paper gets: the HTML pages, the figures and the exports."""
