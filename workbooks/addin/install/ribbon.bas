' The ribbon's callbacks. Each starts Python once, with a fixed command.
Option Explicit

Public Const LINEWISE_VERSION As String = "$version"
Private Const ACTIONS As String = " $actions "

' True only while a callback runs. Without it, RunPython starts nothing.
Public LinewisePressed As Boolean
Private eventsWereOn As Boolean

' Whether a formula, or a click on a shape, has started the macro that is running.
Public Function LinewiseFromSheet() As Boolean
    On Error Resume Next
    LinewiseFromSheet = (TypeName(Application.Caller) = "Range" Or TypeName(Application.Caller) = "String")
    Err.Clear
End Function

Private Sub Press(ByVal action As String, Optional ByVal rehearsal As Boolean = False)
    If InStr(action, " ") > 0 Or InStr(ACTIONS, " " & action & " ") = 0 Then Exit Sub
    If ActiveWorkbook Is Nothing Then
        If action = "help" Or Left(action, 3) = "new" Then
            Workbooks.Add
        Else
            MsgBox "Open a workbook first. If it is in Protected View, click Enable Editing.", vbInformation, "linewise"
            Exit Sub
        End If
    End If
    eventsWereOn = Application.EnableEvents
    LinewisePressed = True
    On Error GoTo failed
    RunPython "import workbooks.addin.buttons as buttons; buttons." & IIf(rehearsal, "rehearse", "press") & "('" & action & "')"
    LinewisePressed = False
    #If Not Mac Then
        LinewiseRestore ' On macOS, Python has only just started.
    #End If
    Exit Sub
failed:
    LinewisePressed = False
    MsgBox "Python did not start: " & Err.Description & vbNewLine & "Run linewise addin status in a terminal.", vbCritical, "linewise"
End Sub

' The self-test presses a button on its scratch workbook, and on no other.
Private Function LinewiseRehearse(ByVal bookName As String, ByVal action As String) As String
    LinewiseRehearse = "The scratch workbook cannot be brought to the front."
    If LinewiseFromSheet() Then Exit Function
    On Error GoTo failed
    Workbooks(bookName).Activate
    If ActiveWorkbook.Name <> bookName Then Exit Function
    Press action, True
    LinewiseRehearse = "ok"
failed:
End Function

' For the self-test's report.
Private Function LinewiseAbout() As String
    Dim about As String
    On Error Resume Next
    about = "Excel " & Application.Version
    about = about & " build " & Application.Build
    about = about & " on " & Application.OperatingSystem
    about = about & ", country " & Application.International(1) ' xlCountryCode
    about = about & ", decimal mark " & Application.International(3) ' xlDecimalSeparator
    LinewiseAbout = "ok" & about
End Function

' Python turns these off while it writes, and cannot turn them on again if it is ended meanwhile.
Public Sub LinewiseRestore()
    On Error Resume Next
    If eventsWereOn Then Application.EnableEvents = True
    Application.ScreenUpdating = True
    Application.DisplayAlerts = True
    Application.StatusBar = False
End Sub
