' Added by linewise: what must hold before a program is started.

Private Function LinewiseInFormula() As Boolean
    On Error Resume Next
    LinewiseInFormula = (TypeName(Application.Caller) = "Range")
End Function

Private Function LinewiseMayStart() As Boolean
    LinewiseMayStart = LinewisePressed And Not LinewiseInFormula()
End Function

' The workbook's name is part of a shell command, and xlwings cuts it at an equals sign.
Private Function LinewiseBadCharacter(ByVal bookName As String) As String
    Dim banned As String
    Dim position As Long
    #If Mac Then
        banned = "=$`\|" & Chr(34)
    #Else
        banned = "=" & Chr(34)
        If InStr(bookName, "%") <> InStrRev(bookName, "%") Then banned = banned & "%"
    #End If
    For position = 1 To Len(banned)
        If InStr(bookName, Mid(banned, position, 1)) > 0 Then LinewiseBadCharacter = Mid(banned, position, 1)
    Next position
End Function

Private Function LinewiseReady(ByVal interpreter As String) As Boolean
    Dim bad As String
    bad = LinewiseBadCharacter(ActiveWorkbook.Name)
    If interpreter = "" Then
        MsgBox "linewise is not set up. Run linewise addin install in a terminal.", vbCritical, "linewise"
    ElseIf bad <> "" Then
        MsgBox "Save the workbook under a name without " & bad & " and press the button again.", vbExclamation, "linewise"
    Else
        LinewiseReady = True
    End If
End Function

' On macOS, a Python that is about to be ended calls this. CleanUp shows its last words.
Private Sub LinewiseCleanUp()
    CleanUp
    LinewiseRestore
End Sub
