' The ribbon's callbacks. Each starts Python once, with a fixed command.
Option Explicit

Public Const LINEWISE_VERSION As String = "$version"

' True only while a callback runs. Without it, RunPython starts nothing.
Public LinewisePressed As Boolean

Private Sub Press(ByVal action As String)
    If ActiveWorkbook Is Nothing Then
        If action = "help" Or Left(action, 3) = "new" Then
            Workbooks.Add
        Else
            MsgBox "Open a workbook first. If it is in Protected View, click Enable Editing.", vbInformation, "linewise"
            Exit Sub
        End If
    End If
    LinewisePressed = True
    On Error GoTo failed
    RunPython "import workbooks.addin.buttons as buttons; buttons.press('" & action & "')"
    LinewisePressed = False
    Exit Sub
failed:
    LinewisePressed = False
    MsgBox "Python did not start: " & Err.Description & vbNewLine & "Run linewise addin status in a terminal.", vbCritical, "linewise"
End Sub

' Python calls this, as xlwings has no portable way to set how a sheet prints.
Public Sub LinewiseFitToPage(ByVal bookName As String, ByVal sheetName As String, ByVal onePage As Boolean)
    On Error Resume Next ' Excel refuses where no printer is installed.
    With Workbooks(bookName).Worksheets(sheetName).PageSetup
        .Zoom = False
        .FitToPagesWide = 1
        .FitToPagesTall = IIf(onePage, 1, False)
    End With
End Sub

' Python calls this for each rectangle in the drawing of a line. A colour of -1 is none.
Public Sub LinewiseAddBox(ByVal bookName As String, ByVal sheetName As String, ByVal boxName As String, ByVal x As Double, ByVal y As Double, ByVal wide As Double, ByVal high As Double, ByVal fillColour As Long, ByVal borderColour As Long, ByVal ink As Long, ByVal words As String, ByVal points As Double, ByVal isBold As Boolean, ByVal centred As Boolean)
    On Error Resume Next ' An error here would open VBA's own dialog, once for each rectangle.
    With Workbooks(bookName).Worksheets(sheetName).Shapes.AddShape(1, x, y, wide, high) ' msoShapeRectangle
        .Name = boxName
        .Shadow.Visible = False
        .Fill.Solid
        If fillColour >= 0 Then .Fill.ForeColor.RGB = fillColour
        .Fill.Visible = (fillColour >= 0)
        .Line.Weight = 0.75
        If borderColour >= 0 Then .Line.ForeColor.RGB = borderColour
        .Line.Visible = (borderColour >= 0)
        If Len(words) > 0 Then
            With .TextFrame2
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
    End With
End Sub
