"""Commands: size, synth and algorithms."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from textonlab.cli.output import JsonFlag, print_json, print_table, tell, warn
from textonlab.errors import InputError, InputWarning

if TYPE_CHECKING:
    from textonlab.analysis.sizing.advice import SizeAdvice
    from textonlab.auto_size import SampleSize, Sizer
    from textonlab.synth.algorithm import Algorithm
    from textonlab.synth.pixels import Pixels

commands = typer.Typer()

AlgorithmOption = Annotated[
    str | None,
    typer.Option("-a", "--algorithm", metavar="NAME", help="See `textonlab algorithms`.  [default: ashikhmin]"),
]
CalibrationOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A study's calibration.json, in place of the published figures.")
]

_DECIDERS = {
    "window": "",
    "lattice": ", raised to hold two cells of the lattice",
    "algorithm": ", brought within the algorithm's limits",
    "image": ", all that the photograph allows",
}


@commands.command()
def size(
    images: Annotated[list[str], typer.Argument(metavar="IMAGE...", help="Photographs, folders or wildcards.")],
    algorithm: AlgorithmOption = None,
    measure: Annotated[str, typer.Option(metavar="moran|mi|walk", help="The measure of dependence.")] = "moran",
    as_published: Annotated[
        bool, typer.Option("--as-published", help="Follow the paper, without corrections for light, scale or lattices.")
    ] = False,
    calibration: CalibrationOption = None,
    score: Annotated[float | None, typer.Option(metavar="X", help="The algorithm's score, if you know it.")] = None,
    margin: Annotated[float | None, typer.Option(metavar="X", help="The safety factor, in place of 1.5.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the crop and the working, as .png, .svg or .pdf.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Recommend how large a sample to cut from each photograph, and where."""
    from textonlab.auto_size import make_sizer
    from textonlab.synth.image_paths import find_images
    from textonlab.synth.registry import DEFAULT_ALGORITHM

    sizer = make_sizer(
        algorithm or DEFAULT_ALGORITHM,
        measure=measure,
        as_published=as_published,
        calibration=calibration,
        score=score,
        margin=margin,
    )
    paths = find_images(images)
    if plot:
        from textonlab.analysis.figures.sizing import SizingSheet

        _check_not_an_input(plot, paths)
        sheet = SizingSheet(plot, len(paths))
    results = []
    for pixels, advice in _sized(sizer, paths):
        results.append(advice.as_dict())
        if not as_json:
            _print_advice(advice)
        for warning in advice.warnings:
            warn(f"{advice.image}: {warning}")
        if plot:
            sheet.add(pixels, advice)
    if results and as_json:
        print_json(results)
    if results and plot:
        sheet.save()
        tell(f"Wrote {plot}.")
    if len(results) < len(paths):
        raise InputError(f"{len(paths) - len(results)} of {len(paths)} images could not be sized.")


def _sized(sizer: "Sizer", paths: list[Path]) -> Iterator[tuple["Pixels", "SizeAdvice"]]:
    """Each photograph with its advice, the reader's warnings included. One bad file does not stop the rest."""
    from dataclasses import replace

    from textonlab.synth.images import read_image

    for path in paths:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                pixels = read_image(path)
            advice = sizer.advise(pixels, str(path))
        except InputError as error:
            if len(paths) == 1:
                raise
            tell(f"Error: {error}")
        else:
            yield pixels, replace(advice, warnings=(*(str(warning.message) for warning in caught), *advice.warnings))


def _print_advice(advice: "SizeAdvice") -> None:
    from textonlab.analysis.measures import MEASURE_TITLES

    method = MEASURE_TITLES[advice.measure] + (", as published" if advice.as_published else "")
    if advice.scale > 1:
        method += f", measured {advice.scale:.3g} times smaller"
    product = advice.window_px * advice.score * advice.margin
    print(f"{advice.image}: a {advice.sample_px} px sample for {advice.algorithm}")
    print(f"  decay    theta1 {advice.theta1:.3g} per px, theta2 {advice.theta2:.3g} px ({method})")
    print(f"  window   {advice.window_px:.0f} px")
    print(f"  score    {advice.score:.3g} ({advice.score_source})")
    print(f"  margin   {advice.margin:.3g} ({advice.margin_reason})")
    if advice.cell_px:
        print(f"  lattice  repeats every {advice.cell_px:.0f} px")
    print(
        f"  sample   {advice.window_px:.0f} x {advice.score:.3g} x {advice.margin:.3g} = {product:.0f} px"
        + (f"{_DECIDERS[advice.decided_by]}: {advice.sample_px} px" if advice.decided_by != "window" else "")
    )
    print(f"  cut at   left {advice.crop.left}, top {advice.crop.top}", flush=True)


@commands.command()
def synth(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A photograph of a texture.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="The picture to write.")],
    algorithm: AlgorithmOption = None,
    size: Annotated[str, typer.Option(metavar="N|WxH", help="The output's size in pixels.")] = "512",
    sample_size: Annotated[
        str, typer.Option(metavar="auto|full|N", help="The advised sample, the whole photograph, or a side in pixels.")
    ] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another picture.")] = 0,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An option; see `textonlab algorithms NAME`.")
    ] = None,
    calibration: CalibrationOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Grow a texture from a photograph, sizing the sample automatically."""
    from dataclasses import asdict

    from textonlab.auto_size import synthesize
    from textonlab.synth.images import check_writable, write_image
    from textonlab.synth.registry import DEFAULT_ALGORITHM

    width, height = _parse_size(size)
    check_writable(output)
    _check_not_an_input(output, [image])
    made = synthesize(
        image,
        (width, height),
        algorithm=algorithm or DEFAULT_ALGORITHM,
        sample_size=_parse_sample_size(sample_size),
        seed=seed,
        calibration=calibration,
        options=_parse_settings(settings or []),
    )
    write_image(output, made.image)
    crop, advice = made.crop, made.advice
    for warning in advice.warnings if advice else ():
        warn(warning)
    tell(f"Sample: {crop.width}x{crop.height} px of {image}, at left {crop.left}, top {crop.top}.")
    if advice:
        tell(
            f"Sized as window {advice.window_px:.0f} px x score {advice.score:.3g} ({advice.score_source}) "
            f"x margin {advice.margin:.3g}{_DECIDERS[advice.decided_by]}."
        )
    tell(f"Wrote {output}: {width}x{height} px, {made.algorithm}, seed {seed}.")
    if as_json:
        files = {"image": str(image), "output": str(output), "width": width, "height": height}
        method = {"algorithm": made.algorithm, "options": made.options, "seed": seed}
        print_json({**files, **method, "crop": asdict(crop), "advice": advice.as_dict() if advice else None})


def _parse_size(text: str) -> tuple[int, int]:
    sides = re.fullmatch(r"\s*(\d{1,9})\s*(?:[xX\N{MULTIPLICATION SIGN}]\s*(\d{1,9})\s*)?", text)
    if not sides:
        raise InputError(f"--size {text} is not a size. Give a side in pixels, such as 512, or WxH, such as 800x600.")
    return int(sides[1]), int(sides[2] or sides[1])


def _parse_sample_size(text: str) -> "SampleSize":
    match text.strip().lower():
        case "auto":
            return "auto"
        case "full":
            return "full"
        case side if re.fullmatch(r"\d{1,9}", side):
            return int(side)
    raise InputError(f"--sample-size {text} is not a sample size. Give auto, full, or a side in pixels, such as 128.")


def _parse_settings(settings: list[str]) -> dict[str, str]:
    options = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting} is not KEY=VALUE. `textonlab algorithms NAME` lists the keys.")
        options[key.strip()] = value.strip()
    return options


def _check_not_an_input(path: Path, inputs: list[Path]) -> None:
    if path.exists() and any(source.exists() and source.samefile(path) for source in inputs):
        raise InputError(f"{path} is the photograph itself, which would be lost. Choose another name.")


@commands.command()
def algorithms(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this algorithm's options.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the synthesis algorithms, or one algorithm's options."""
    from textonlab.synth.registry import ALGORITHMS, find_algorithm

    listed = [_describe(algorithm) for algorithm in ([find_algorithm(name)] if name else ALGORITHMS.values())]
    if as_json:
        print_json(listed)
        return
    row = ("{name}", "{family}", "{min_sample_px}-{max_sample_px} px", "{summary}")
    print_table(("name", "family", "sample", "summary"), [[cell.format_map(one) for cell in row] for one in listed])
    if name:
        _print_options(listed[0]["options"])
    else:
        tell("`textonlab algorithms NAME` shows an algorithm's options.")


def _describe(algorithm: "Algorithm") -> dict[str, Any]:
    fields = algorithm.options_type.model_fields
    defaults = algorithm.options().model_dump(mode="json")
    return {
        "name": algorithm.name,
        "family": algorithm.family,
        "min_sample_px": algorithm.min_sample_px,
        "max_sample_px": algorithm.max_sample_px,
        "summary": algorithm.summary,
        "options": [
            {"name": key, "default": defaults[key], "values": values, "description": fields[key].description}
            for key, values in _allowed_values(algorithm).items()
        ],
    }


def _allowed_values(algorithm: "Algorithm") -> dict[str, str]:
    """What each option accepts, in words."""
    properties = algorithm.options_type.model_json_schema()["properties"]
    return {
        key: " or ".join(_in_words(kind) for kind in schema.get("anyOf", [schema]) if kind.get("type") != "null")
        for key, schema in properties.items()
    }


def _in_words(schema: dict[str, Any]) -> str:
    if "enum" in schema or "const" in schema:
        return ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    if schema.get("type") == "array":
        return f"list with commas, each a {_in_words(schema['items'])}"
    kinds = {"integer": "whole number", "number": "number", "boolean": "true, false"}
    bounds = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "and below"}
    limits = [f"{word} {schema[key]:g}" for key, word in bounds.items() if key in schema]
    return " ".join([kinds.get(schema.get("type", ""), "file"), *limits])


def _print_options(options: list[dict[str, Any]]) -> None:
    import textwrap

    print("\nOptions, for --set KEY=VALUE:" if options else "\nIt has no options.")
    for option in options:
        default = "unset" if option["default"] in (None, []) else str(option["default"]).lower()
        print(f"  {option['name']}  ({option['values']}; default {default})")
        print(textwrap.fill(option["description"] or "", 100, initial_indent=" " * 6, subsequent_indent=" " * 6))
