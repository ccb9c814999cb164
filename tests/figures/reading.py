"""What a reader finds on a matplotlib figure."""


def legend(figure):
    return {text.get_text().strip() for text in figure.legends[0].get_texts()}


def prose(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def line(figure, label):
    (found,) = (line for line in figure.axes[0].lines if line.get_label() == label)
    return found.get_xydata().tolist()


def curves(panel):
    """The data's own lines, without guides, flags and intervals."""
    return [line for line in panel.lines if line.get_zorder() == 3]
