"""The HTML, SVG and CSS that the web page and the notebook form share."""
