"""The book's two web pages with sliders: explorer.html, which `explorer` fills, and live_box.html."""
