"""Printing the level in view."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QMarginsF
from PySide6.QtGui import QPageLayout
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QDialog

from ..theme import LIGHT
from .overlays import rate_colours
from .pictures import paint_page
from .stage import Stage


def print_diagram(stage: Stage, name: str) -> bool:
    """Ask for a printer, and print on one page, in the light theme. False if the user thinks better of it."""
    document, bounds = stage.document, stage.sheet.bounds
    title = " › ".join([document.model.title or name, *filter(None, document.path.split("/"))])
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setDocName(title)
    printer.setCreator("Loopwright")
    printer.setPageMargins(QMarginsF(15, 15, 15, 15), QPageLayout.Unit.Millimeter)
    if bounds.width > bounds.height:
        printer.setPageOrientation(QPageLayout.Orientation.Landscape)
    dialog = QPrintDialog(printer, stage)
    dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    if accepted:
        marks = replace(stage.marks, problems={}, colours=rate_colours(stage.marks.colours, LIGHT))
        paint_page(printer, stage.sheet, marks, title)
    return accepted
