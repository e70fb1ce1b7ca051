def split_words(
    text: str, marks: str, most_words: int, most_tokens: int, /
) -> tuple[list[str], bytes]:
    """Each distinct word, and the text as 32-bit indices into those.

    ASCII white space separates words. Each character of `marks` is a word by itself, and these
    come first. It stops soon after there are more words or tokens than the most that are allowed.
    """
