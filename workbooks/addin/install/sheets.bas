' What Python asks of a sheet where xlwings has no portable call, or where the call depends on the user's language.
' Within VBA, number formats and formulas are always English.
' Each function answers "ok" and any result, or else why it failed: an error would open VBA's own dialog.
Option Explicit
Option Private Module

Private Function SheetOf(ByVal bookName As String, ByVal sheetName As String) As Object
    Set SheetOf = Workbooks(bookName).Worksheets(sheetName)
End Function

' A formula or a shape of any workbook can call an add-in's procedures. Those change nothing.
Private Function SheetToChange(ByVal bookName As String, ByVal sheetName As String) As Object
    If LinewiseFromSheet() Then Err.Raise 1003, , "Only linewise may call this."
    Set SheetToChange = SheetOf(bookName, sheetName)
End Function

Private Function Outcome(ByVal number As Long, ByVal description As String) As String
    If number = 0 Then Outcome = "ok" Else Outcome = "Error " & number & ": " & description
End Function

' Nothing follows "ok" where the cells differ.
Public Function LinewiseFormatOf(ByVal bookName As String, ByVal sheetName As String, ByVal place As String) As String
    Dim code As Variant
    On Error Resume Next
    code = SheetOf(bookName, sheetName).Range(place).NumberFormat
    LinewiseFormatOf = Outcome(Err.Number, Err.Description)
    If Not IsNull(code) Then LinewiseFormatOf = LinewiseFormatOf & code
End Function

' The row and column within the range, and the error's number, for each cell that shows an error.
Public Function LinewiseErrorsIn(ByVal bookName As String, ByVal sheetName As String, ByVal place As String) As String
    Dim held As Variant, found As String, inRow As String, r As Long, c As Long
    On Error GoTo failed
    held = SheetOf(bookName, sheetName).Range(place).Value2
    If IsArray(held) Then
        For r = 1 To UBound(held, 1)
            inRow = ""
            For c = 1 To UBound(held, 2)
                If IsError(held(r, c)) Then inRow = inRow & " " & r & "," & c & "," & CLng(held(r, c))
            Next c
            If inRow <> "" Then found = found & inRow
        Next r
    ElseIf IsError(held) Then
        found = " 1,1," & CLng(held)
    End If
failed:
    LinewiseErrorsIn = Outcome(Err.Number, Err.Description) & found
End Function

Public Function LinewiseSetFormat(ByVal bookName As String, ByVal sheetName As String, ByVal place As String, ByVal code As String) As String
    On Error Resume Next
    SheetToChange(bookName, sheetName).Range(place).NumberFormat = code
    LinewiseSetFormat = Outcome(Err.Number, Err.Description)
End Function

Public Function LinewiseSetFormula(ByVal bookName As String, ByVal sheetName As String, ByVal place As String, ByVal typed As String) As String
    On Error Resume Next
    SheetToChange(bookName, sheetName).Range(place).Formula = typed
    LinewiseSetFormula = Outcome(Err.Number, Err.Description)
End Function

Public Function LinewiseSelect(ByVal bookName As String, ByVal sheetName As String, ByVal place As String) As String
    On Error GoTo failed
    With SheetToChange(bookName, sheetName)
        .Parent.Activate
        .Activate
        .Range(place).Select
    End With
failed:
    LinewiseSelect = Outcome(Err.Number, Err.Description)
End Function

Public Function LinewiseFitToPage(ByVal bookName As String, ByVal sheetName As String, ByVal onePage As Boolean) As String
    On Error GoTo failed
    With SheetToChange(bookName, sheetName).PageSetup
        .Zoom = False
        .FitToPagesWide = 1
        .FitToPagesTall = IIf(onePage, 1, False)
    End With
failed:
    LinewiseFitToPage = Outcome(Err.Number, Err.Description)
End Function

' One rectangle in the drawing of a line. A colour of -1 is none. A shape's text is never a formula.
Public Function LinewiseAddBox(ByVal bookName As String, ByVal sheetName As String, ByVal boxName As String, ByVal x As Double, ByVal y As Double, ByVal wide As Double, ByVal high As Double, ByVal fillColour As Long, ByVal borderColour As Long, ByVal ink As Long, ByVal words As String, ByVal points As Double, ByVal isBold As Boolean, ByVal centred As Boolean) As String
    Dim box As Object
    On Error GoTo failed
    Set box = SheetToChange(bookName, sheetName).Shapes.AddShape(1, x, y, wide, high) ' msoShapeRectangle
    box.Name = boxName
    On Error Resume Next ' What one Excel lacks must not cost the rest.
    box.Fill.Solid
    If fillColour >= 0 Then box.Fill.ForeColor.RGB = fillColour
    box.Fill.Visible = (fillColour >= 0)
    box.Line.Weight = 0.75
    If borderColour >= 0 Then box.Line.ForeColor.RGB = borderColour
    box.Line.Visible = (borderColour >= 0)
    If Len(words) > 0 Then
        With box.TextFrame2
            .MarginLeft = 0
            .MarginRight = 0
            .MarginTop = 0
            .MarginBottom = 0
            .WordWrap = False
            .VerticalAnchor = 3 ' msoAnchorMiddle
            .TextRange.Text = words
            .TextRange.ParagraphFormat.Alignment = IIf(centred, 2, 1) ' msoAlignCenter, msoAlignLeft
            .TextRange.Font.Name = "Calibri"
            .TextRange.Font.Size = points
            .TextRange.Font.Bold = isBold
            .TextRange.Font.Fill.ForeColor.RGB = ink
        End With
    End If
    LinewiseAddBox = Outcome(Err.Number, Err.Description)
    ' Nobody need hear that these failed. A new rectangle would clip a text that is a little too large.
    box.Shadow.Visible = False
    box.TextFrame.HorizontalOverflow = 0 ' xlOartHorizontalOverflowOverflow
    box.TextFrame.VerticalOverflow = 0 ' xlOartVerticalOverflowOverflow
    Exit Function
failed:
    LinewiseAddBox = Outcome(Err.Number, Err.Description)
End Function

' Axis 1 has the categories, and axis 2 the values.
Public Function LinewiseAxisFormat(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, ByVal axisType As Long, ByVal code As String) As String
    On Error Resume Next
    SheetToChange(bookName, sheetName).ChartObjects(chartName).Chart.Axes(axisType).TickLabels.NumberFormat = code
    LinewiseAxisFormat = Outcome(Err.Number, Err.Description)
End Function

Private Function SeriesOf(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, ByVal position As Long) As Object
    Set SeriesOf = SheetToChange(bookName, sheetName).ChartObjects(chartName).Chart.SeriesCollection(position)
End Function

Public Function LinewiseErrorBars(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, ByVal position As Long, ByVal dataName As String, ByVal place As String, ByVal lying As Boolean) As String
    Dim trace As Object, widths As Object
    On Error GoTo failed
    Set trace = SeriesOf(bookName, sheetName, chartName, position)
    Set widths = SheetOf(bookName, dataName).Range(place)
    On Error Resume Next
    trace.ErrorBar 1, 1, -4114, widths, widths ' xlY, xlErrorBarIncludeBoth, xlErrorBarTypeCustom
    If lying And Err.Number <> 0 Then ' Horizontal bars have one direction, which an Excel may call xlX.
        Err.Clear
        trace.ErrorBar -4168, 1, -4114, widths, widths
    End If
    LinewiseErrorBars = Outcome(Err.Number, Err.Description)
    ' A scatter chart may have added bars along x. Other charts refuse this.
    If Not lying Then trace.ErrorBar -4168, -4142, 1, 0 ' xlX, xlErrorBarIncludeNone, xlErrorBarTypeFixedValue
    Exit Function
failed:
    LinewiseErrorBars = Outcome(Err.Number, Err.Description)
End Function

Public Function LinewiseDash(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, ByVal position As Long) As String
    On Error Resume Next
    SeriesOf(bookName, sheetName, chartName, position).Format.Line.DashStyle = 4 ' msoLineDash
    LinewiseDash = Outcome(Err.Number, Err.Description)
End Function

Public Function LinewiseLabels(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, ByVal position As Long, ByVal code As String) As String
    On Error GoTo failed
    With SeriesOf(bookName, sheetName, chartName, position)
        .HasDataLabels = True
        .DataLabels.NumberFormat = code
    End With
failed:
    LinewiseLabels = Outcome(Err.Number, Err.Description)
End Function
